"""What keeps a stored site sound and in bounds: verification, scheduled backups, the standby and retention."""
