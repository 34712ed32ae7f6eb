"""What the operator needs beside the servers: backups, checks and logs."""
