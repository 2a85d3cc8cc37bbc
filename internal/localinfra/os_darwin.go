package localinfra

import (
	"cmp"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const systemCacheDir = "/Library/Caches"

// stopWithParent does nothing, as macOS has no parent-death signal. The next
// start stops the orphan.
func stopWithParent(*syscall.SysProcAttr) {}

// inheritedPath is how a child names the folder it inherits. No path leads
// through a descriptor on macOS, so the child's account must be able to reach it.
func inheritedPath(dir *os.File) string { return dir.Name() }

// inspectProcess reports false if no live process has the pid.
func inspectProcess(pid int) (processInfo, bool) {
	const zombie = 5 // SZOMB in sys/proc.h
	info, err := unix.SysctlKinfoProc("kern.proc.pid", pid)
	if err != nil || info.Proc.P_stat == zombie {
		return processInfo{}, false
	}
	return processInfo{
		name:  unix.ByteSliceToString(info.Proc.P_comm[:]),
		birth: fmt.Sprint(info.Proc.P_starttime.Nano()),
	}, true
}

// installCommand installs the given major version of Postgres, or any if zero.
func installCommand(major int) string {
	return fmt.Sprintf("brew install postgresql@%d", cmp.Or(major, defaultMajor))
}
