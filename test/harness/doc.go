// Package harness runs the built daemons for tests, on a private LAN or over
// unicast on loopback, and collects their output, exit status and reports.
//
//	net := harness.NewLAN(t, lan.Config{Receivers: 1}) // or harness.Loopback(t)
//	file := harness.File(t, "a.bin", 1<<20)
//	rx := net.Receiver(0, "--once")
//	tx := net.Sender("--receivers", "1", file)
//	tx.Expect(0)
//	rx.Expect(0)
//	rx.Holds(file)
//
// Daemons are killed when their test ends, and a failed test logs what they
// wrote. The package's TestMain must call testenv.Main.
package harness
