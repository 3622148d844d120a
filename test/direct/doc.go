// Package direct tests receivers that ask the sender themselves (rlnc-rx --from),
// with the built programs in networks of namespaces.
package direct
