from hmmtag.cli.main import main

main()
