from vtsync._cli import main

main()
