from perishsim.cli import main

main()
