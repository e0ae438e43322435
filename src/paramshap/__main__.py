from paramshap.cli import main

main()
