from tetrafade.cli._app import main

main()
