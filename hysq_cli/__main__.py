from hysq_cli.app import main

main()
