// Package payloads tests the built daemons with what admins send, with the
// faults that they meet, and with packets that no honest peer would make.
//
// The tests need Linux. Most talk unicast on 127.0.0.1 and need no privileges;
// those that mount a file system, attach a loop device or multicast need root.
// Name a seed to repeat one transfer of the soak test:
//
//	go test ./test/payloads -run 'TestSoak/^17$' -v
package payloads
