// Package watch tests what runs unattended: a watched folder, its heartbeat, and many senders at once.
package watch
