//go:build !windows

package sshkey

import (
	"net"
	"os"
	"time"
)

// agentAddress returns the path of the agent's socket, or "" if there is no agent.
func agentAddress() string { return os.Getenv("SSH_AUTH_SOCK") }

func dialAgent(address string, deadline time.Time) (agentConn, error) {
	dialer := net.Dialer{Deadline: deadline}
	return dialer.Dial("unix", address)
}
