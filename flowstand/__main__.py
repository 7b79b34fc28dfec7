from flowstand.cli import main

main()
