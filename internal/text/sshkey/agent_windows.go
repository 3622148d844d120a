package sshkey

import (
	"cmp"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/windows"
)

// pipeFolder starts the path of every named pipe on this host.
const pipeFolder = `\\.\pipe\`

// agentAddress returns the path of the agent's socket or pipe. The default is that of Windows' own service.
func agentAddress() string {
	return filepath.FromSlash(cmp.Or(os.Getenv("SSH_AUTH_SOCK"), pipeFolder+"openssh-ssh-agent"))
}

func dialAgent(address string, deadline time.Time) (agentConn, error) {
	if strings.HasPrefix(address, pipeFolder) {
		// Only a file that is opened for overlapped I/O has deadlines.
		return os.OpenFile(address, os.O_RDWR|windows.FILE_FLAG_OVERLAPPED, 0)
	}
	dialer := net.Dialer{Deadline: deadline}
	return dialer.Dial("unix", address)
}
