"""What the tests share: building, booting Spindle, and booting Linux to judge it."""
