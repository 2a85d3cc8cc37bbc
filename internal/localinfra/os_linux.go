package localinfra

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

const systemCacheDir = "/var/cache"

func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = stopSignal }

// inheritedPath is how a child names the folder it inherits as descriptor 3.
// This path skips the folder's ancestors, which may be closed to the child's
// account, and is short however long the real one is.
func inheritedPath(*os.File) string { return "/proc/self/fd/3" }

// inspectProcess reports false if no live process has the pid.
func inspectProcess(pid int) (processInfo, bool) {
	stat, err := readText(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return processInfo{}, false
	}
	// The format, in proc_pid_stat(5), is "pid (name) state ...", and the name
	// may hold spaces and parentheses.
	const state, startTime = 0, 19
	left, right := strings.IndexByte(stat, '('), strings.LastIndexByte(stat, ')')
	fields := strings.Fields(stat[right+1:])
	if left < 0 || len(fields) <= startTime || fields[state] == "Z" {
		return processInfo{}, false
	}
	// The start time counts from boot, so it needs the boot's name beside it.
	boot, _ := readText("/proc/sys/kernel/random/boot_id")
	return processInfo{name: stat[left+1 : right], birth: boot + "/" + fields[startTime]}, true
}

// installCommand installs the given major version of Postgres, or any if zero.
func installCommand(major int) string {
	sudo := "sudo "
	if os.Geteuid() == 0 {
		sudo = ""
	}
	version, dashVersion := "", ""
	if major != 0 {
		version, dashVersion = fmt.Sprint(major), fmt.Sprintf("-%d", major)
	}
	if _, err := exec.LookPath("dnf"); err == nil {
		return sudo + "dnf install postgresql" + version + "-server"
	}
	if _, err := exec.LookPath("apk"); err == nil {
		return sudo + "apk add postgresql" + version
	}
	return sudo + "apt-get install postgresql" + dashVersion
}
