from vtsync_server._process.cli import main

main()
