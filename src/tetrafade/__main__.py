from tetrafade.cli.app import main

main()
