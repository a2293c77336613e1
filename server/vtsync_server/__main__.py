from vtsync_server._cli import main

main()
