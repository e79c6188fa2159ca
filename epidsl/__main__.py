from epidsl.cli.app import main

main()
