from ctaa_hil.cli.main import main

main()
