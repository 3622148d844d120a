// Package lab tests rlnc-lab's demo, run and report as a user runs them.
package lab
