// Package readme holds the tests that run the README's commands as they are
// written, and follow the links of every page.
package readme
