from prcalc.cli.main import main

main()
