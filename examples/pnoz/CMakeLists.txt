fm_add_example(pnoz scanner.c)
fm_add_example(pnoz-gate gate.c)
fm_add_example(pnoz-gateway gateway.c)
