// Package oneway holds the plans of one-way transfers against the real source, sender,
// receiver and store. It records what a sender sends, and plays that to receivers
// with all kinds of loss, in virtual time.
package oneway
