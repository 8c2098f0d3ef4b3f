from campusscreen.cli import main

main()
