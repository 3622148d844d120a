// Package congestion finds the rate of a multicast transfer from its
// receivers' reports. It backs off for queues, for overflowing sockets and for
// loss that depends on the rate, but not for random loss, and it follows the
// slowest receiver that is not far slower than most.
//
// It works in two steps. Controller.Observe turns one receiver's report into
// advice, the rate that the path to that receiver would ask for by itself
// (path.go and advice.go, with loss.go and fairness.go). Controller.Steer then
// sets one rate from the advice of all paths (controller.go, with pilots.go and
// probe.go). A Shaper spaces batches of packets at that rate (batch.go, with
// pacer.go, burst.go and witness.go).
//
// The controller is not a standard algorithm, though it shares ideas with
// several. Like LEDBAT (RFC 6817), it steers towards a target for the queueing
// delay. Like TFMCC (RFC 4654), it follows the receiver that limits the group.
// Like TCP (RFC 5681), it has a slow start with a threshold. A constant whose
// comment names no source is this package's own choice.
package congestion
