package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/rlncast/rlncast/internal/lab/lan"
	"github.com/rlncast/rlncast/internal/text/format"
)

// Signing may multiply a transfer's time and its bytes by at most these.
const (
	signedTimeTarget = 1.03
	signedWireTarget = 1.01
)

// signed prints what signing costs, as ratios of signed transfers' medians to unsigned ones'.
func signed(ctx context.Context, dir string, runs int) error {
	signKey := filepath.Join(dir, "id_ed25519")
	keygen := exec.CommandContext(ctx, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", signKey)
	if output, err := keygen.CombinedOutput(); err != nil {
		return fmt.Errorf("ssh-keygen: %w: %s", err, output)
	}
	defer os.Remove(signKey)

	plain := rlncast("feedback")
	keyed := rlncast("feedback, shared key", "--key-file", filepath.Join(dir, keyName))
	rows := [][]string{{"", "loss", "unsigned s", "signed s", "time", "unsigned MB", "signed MB", "wire", "whole"}}
	for _, row := range []struct {
		scenario
		unsigned tool
	}{
		{gigabit, plain},
		{lossy, plain},
		{gigabit, keyed},
		{lossy, keyed},
		{gigabit, sendingOneWay(rlncast("one way"))},
	} {
		// A sender that reports is left to finish, so that all its bytes are counted.
		unsigned := reporting(row.unsigned, dir)
		c := comparison{row.scenario, []tool{unsigned, signing(unsigned, signKey)}}
		results, err := c.measure(ctx, dir, runs)
		if err != nil {
			return err
		}
		rows = append(rows, c.signedRow(results[0], results[1]))
	}

	fmt.Printf("%v to %s, %v; the targets are %g x the time and %g x the wire bytes\n%s\n",
		gigabit.size, format.Count(gigabit.receivers, "receiver"), gigabit.link,
		signedTimeTarget, signedWireTarget, format.Table("lrrrrrrrr", rows))
	return nil
}

// signing returns rlncast with a sender that signs, and receivers that trust only its key.
func signing(t tool, signKey string) tool {
	everyone := func(int) bool { return true }
	t = withSenderFlags(t, "--sign-key", signKey)
	return withReceiverFlags(t, everyone, "--trust", signKey+".pub")
}

// sendingOneWay returns rlncast with a sender that expects no receivers.
func sendingOneWay(t tool) tool {
	withFeedback := t.sender
	t.sender = func(s scenario, l *lan.LAN, file string) []string {
		command := withFeedback(s, l, file)
		at := slices.Index(command, "--receivers")
		return slices.Replace(command, at, at+2, "--one-way")
	}
	return t
}

func (c comparison) signedRow(without, with []result) []string {
	beside := func(figure func(result) float64) []string {
		before := medianOf(without, figure)
		after := medianOf(with, figure)
		return []string{fmt.Sprintf("%.2f", before), fmt.Sprintf("%.2f", after), fmt.Sprintf("%.3f", after/before)}
	}
	unsigned := c.tools[0]
	return slices.Concat(
		[]string{unsigned.name, fmt.Sprintf("%g%%", 100*c.loss)},
		beside(func(r result) float64 { return r.totalTime.Seconds() }),
		beside(func(r result) float64 { return float64(r.sentBytes) / 1e6 }),
		[]string{c.wholeCopies(unsigned, slices.Concat(without, with))})
}
