/* What uname() says. */
#pragma once

#define KERNEL_NAME "Spindle"
/* Programs read the release as that of the Linux whose calls they may use. */
#define KERNEL_RELEASE "6.1.0-spindle"
