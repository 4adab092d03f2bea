fm_add_example(hello hello.c)
fm_add_example(controller controller.c)
