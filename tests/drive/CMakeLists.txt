fm_add_test(drive-assemblies test_assemblies.c)
