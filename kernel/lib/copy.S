/* Copying and filling memory.
 *
 * An emulator runs `rep movsb` a byte at a time and pays for every jump, so these move eight bytes
 * an instruction, in long straight runs. None of them touches the stack: after a fault on a user's
 * page, the trap handler can make one return -EFAULT by sending it to user_copy_failed. */

#define EFAULT 14

    .cfi_sections .debug_frame

.macro function name
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro end name
    .cfi_endproc
    .size \name, . - \name
.endm

.macro move_words count
    .set offset, 0
    .rept \count
    mov offset(%rsi), %rcx
    mov %rcx, offset(%rdi)
    .set offset, offset + 8
    .endr
    add $offset, %rsi
.endm

.macro store_words count
    .set offset, 0
    .rept \count
    mov %rsi, offset(%rdi)
    .set offset, offset + 8
    .endr
.endm

/* Does `step` on `count` words at a time, for as long as rdx has that many bytes left. */
.macro in_runs step, count
    cmp $8 * \count, %rdx
    jb 8f
7:  \step \count
    add $8 * \count, %rdi
    sub $8 * \count, %rdx
    cmp $8 * \count, %rdx
    jae 7b
8:
.endm

/* rdx bytes from rsi to rdi, in rising order. Keeps rax. */
.macro copy_and_return
    cmp $8, %rdx
    jae 3f
1:  test %rdx, %rdx
    jz 2f
6:  movzbl (%rsi), %ecx
    mov %cl, (%rdi)
    inc %rsi
    inc %rdi
    dec %rdx
    jnz 6b
2:  ret
3:  in_runs move_words, 32
    in_runs move_words, 4
    in_runs move_words, 1
    jmp 1b
.endm

    .text
    .balign 2048 /* all in one page, within which an emulator's jumps are direct */

function memcpy
    mov %rdi, %rax
    copy_and_return
end memcpy

function memset
    mov %rdi, %rax
    movzbl %sil, %esi
    movabs $0x0101010101010101, %rcx
    imul %rcx, %rsi
    in_runs store_words, 32
    in_runs store_words, 4
    in_runs store_words, 1
    test %rdx, %rdx
    jz 2f
1:  mov %sil, -1(%rdi, %rdx)
    dec %rdx
    jnz 1b
2:  ret
end memset

    .globl user_copies_start, copy_from_caller
user_copies_start:
copy_from_caller:
function copy_to_caller
    xor %eax, %eax
    copy_and_return
end copy_to_caller

function copy_string_from_caller
    xor %eax, %eax
1:  movzbl (%rsi, %rax), %ecx
    mov %cl, (%rdi, %rax)
    test %ecx, %ecx
    jz 2f
    inc %rax
    cmp %rdx, %rax
    jb 1b
2:  ret
end copy_string_from_caller

function user_copy_failed
    mov $-EFAULT, %rax
    ret
end user_copy_failed
