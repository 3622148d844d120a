// Package labcmd is the command line of rlnc-lab, with a file for each subcommand.
package labcmd

import "github.com/rlncast/rlncast/internal/app/cli"

// Command returns the rlnc-lab program.
func Command() *cli.Command {
	return &cli.Command{
		Name:    "rlnc-lab",
		Summary: "predict, simulate and measure deadline-limited network coding",
		Description: "A generation of K packets is sent as N = K + omega coded packets. A receiver's delay is the " +
			"number of transmissions until it can decode; it is in outage if N are not enough. " +
			"These commands compute both, choose omega, and check the model against experiments.",
		Examples: []cli.Example{
			{Purpose: "See a transfer, with measured beside predicted figures", Line: "rlnc-lab demo"},
			{Purpose: "Predict outage and delay", Line: "rlnc-lab predict --k 30 --omega 15 --field 2 --loss 10%"},
			{Purpose: "Choose omega for a one-way transfer", Line: "rlnc-lab plan --loss 10% --size 4GiB"},
		},
		Commands: []*cli.Command{
			// Help lists them in this order.
			demoCommand(),
			predictCommand(),
			planCommand(),
			transferCommand(),
			simulateCommand(),
			fitCommand(),
			runCommand(),
			reportCommand(),
			lteCommand(),
			figuresCommand(),
			benchCommand(),
		},
	}
}
