// Package e2e tests transfers between the built daemons, over real sockets in
// network namespaces, with the kernel dropping the packets.
package e2e
