// Package netem tests experiments against the kernel's real netem. Where the
// running kernel has none, the tests run again in a virtual machine, on the kernel
// that scripts/netem-kernel put in the folder $RLNC_TEST_KERNEL.
package netem
