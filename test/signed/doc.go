// Package signed tests signed transfers with the built daemons, in networks of namespaces.
// A forger that holds the shared key, but no signing key, stands between the two ends.
package signed
