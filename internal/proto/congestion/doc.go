// Package congestion finds the rate of a multicast transfer from its
// receivers' reports. It backs off for queues, for overflowing sockets and for
// loss that depends on the rate, but not for random loss. It follows the slowest
// receiver that is nearly as fast as the fastest, and leaves the others for later.
//
// It works in three steps:
//
//   - Controller.Observe turns one receiver's reports into measurements (path.go, measurement.go
//     and starvation.go), and those into advice, the rate that the path to that receiver
//     would ask for by itself (advice.go). Advice rests on the path's queue (queue.go and
//     growth.go), its speed (speed.go), its loss (lossadvice.go, loss.go, trial.go and
//     burstiness.go) and other flows (fairness.go).
//   - Controller.Steer sets one rate from the advice of all paths (controller.go and
//     group.go, with laggards.go, pilots.go, probe.go, window.go and ending.go).
//   - A Shaper spaces batches of packets at that rate (batch.go, with pacer.go, burst.go
//     and witness.go).
//
// The controller is not a standard algorithm, though it shares ideas with
// several. Like LEDBAT (RFC 6817), it steers towards a target for the queueing
// delay. Like TFMCC (RFC 4654), it follows the receiver that limits the group.
// Like TCP (RFC 5681), it has a slow start with a threshold. Like BBR, it
// knows a path by the rate that it has lately delivered. A constant whose
// comment names no source is this package's own choice.
package congestion
