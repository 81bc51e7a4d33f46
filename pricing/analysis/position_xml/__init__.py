"""Our values as ANBIMA's position file. `instruments.position_xml` reads one."""
