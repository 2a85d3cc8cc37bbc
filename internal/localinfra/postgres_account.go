package localinfra

import (
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

// nobody is the customary id of the unprivileged user and group.
const nobody = 65534

// postgresAccount returns the account that Postgres runs as, and sees that it
// owns the data. That is nil, our own, unless we are root, which Postgres refuses.
func postgresAccount(clusterDir *os.File, dataDir string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	// The account may pass through to the data, but not list or change the rest.
	if err := clusterDir.Chmod(0o711); err != nil {
		return nil, err
	}
	info, err := os.Stat(dataDir)
	if err != nil {
		return unprivilegedAccount(), ignoreMissing(err)
	}
	// Running as the owner keeps an ordinary user's data theirs after a sudo.
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 {
		return &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}, nil
	}
	account := unprivilegedAccount() // Root has copied or restored the data.
	return account, handOver(dataDir, account)
}

func unprivilegedAccount() *syscall.Credential {
	if u, err := user.Lookup("postgres"); err == nil {
		uid, uidErr := strconv.ParseUint(u.Uid, 10, 32)
		gid, gidErr := strconv.ParseUint(u.Gid, 10, 32)
		if uidErr == nil && gidErr == nil {
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		}
	}
	return &syscall.Credential{Uid: nobody, Gid: nobody}
}

// handOver gives a tree to account, if that is not our own. The top changes
// hands last, so an interrupted handover is repeated by the next start.
func handOver(dir string, account *syscall.Credential) error {
	if account == nil {
		return nil
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()

	uid, gid := int(account.Uid), int(account.Gid)
	err = fs.WalkDir(root.FS(), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		return root.Lchown(path, uid, gid)
	})
	if err != nil {
		return err
	}
	return os.Chown(dir, uid, gid)
}
