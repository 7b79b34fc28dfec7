"""Places where a live SQLite database gets damaged."""

from pathlib import Path

import psutil

NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "sshfs", "davfs", "afpfs", "9p", "rclone")
SYNCED_FOLDERS = (
    "onedrive",
    "dropbox",
    "google drive",
    "googledrive",
    "my drive",
    "icloud",
    "nextcloud",
    "owncloud",
)


def location_warning(path: Path) -> str | None:
    real = path.resolve()
    mend = "keep the database on a local disk, and copy it with 'flowstand backup'"
    if any(part.lower().startswith(SYNCED_FOLDERS) for part in real.parent.parts):
        return f"{path} is in a synced folder, which can damage it: {mend}"
    mounts = [mount for mount in psutil.disk_partitions(all=True) if real.is_relative_to(mount.mountpoint)]
    mount = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    remote = mount and ("remote" in mount.opts.split(",") or any(s in mount.fstype for s in NETWORK_SYSTEMS))
    if remote or real.drive.startswith("\\\\"):
        return f"{path} is on a network share, which can damage it: {mend}"
    return None
