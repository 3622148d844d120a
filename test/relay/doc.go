// Package relay tests relays with the built programs, on networks of namespaces that
// have several segments. The tests need root.
package relay
