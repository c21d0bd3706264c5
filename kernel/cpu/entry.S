/* Entering and leaving the kernel, and changing stacks. trap.h describes the frame. */
#include "kernel/cpu/cpu.h"
#include "kernel/cpu/trap.h"

#define FRAME_R10 56
#define FRAME_R9 64
#define FRAME_R8 72
#define FRAME_RDI 80
#define FRAME_RSI 88
#define FRAME_RDX 96
#define FRAME_RAX 112
#define FRAME_RIP 136
#define FRAME_CS 144
#define FRAME_RFLAGS 152
#define FRAME_RSP 160
#define FRAME_BYTES 176

    .cfi_sections .debug_frame

/* Tells gdb that the stack pointer is at a trap frame, so that a backtrace goes on into what was
 * interrupted. Only across a "signal frame" will gdb follow a change of stacks. */
.macro describe_frame
    .cfi_signal_frame
    .cfi_def_cfa %rsp, FRAME_BYTES
    .cfi_rel_offset %rip, FRAME_RIP
    .cfi_rel_offset %rsp, FRAME_RSP
    .set slot, 0
    .irp register, r15, r14, r13, r12, rbp, rbx, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    .cfi_rel_offset %\register, slot
    .set slot, slot + 8
    .endr
.endm

.macro push_registers
    .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, rbx, rbp, r12, r13, r14, r15
    push %\register
    .endr
.endm

.macro function name
    .globl \name
    .type \name, @function
\name:
.endm

    .text

/* SYSCALL leaves the return address in rcx and the flags in r11, and does not change the stack.
 * The call's number is in rax; its arguments are where C wants them, but for the fourth. */
    .balign 256
function syscall_entry
    .cfi_startproc
    describe_frame
    mov %rsp, user_stack(%rip)
    mov task_state + TASK_STATE_KERNEL_STACK(%rip), %rsp
    push $USER_DATA
    push user_stack(%rip)
    push %r11
    push $USER_CODE
    push %rcx
    push %rax
    push $VECTOR_SYSCALL
    push_registers

    cmp plain_call_limit(%rip), %rax /* tracing is one more reason for this test to fail */
    jae 2f
    mov syscall_table(, %rax, 8), %rax
    test %rax, %rax
    jz 2f
    mov %r10, %rcx
    call *%rax
    cmpb $0, attention_needed(%rip)
    jne 3f

    mov FRAME_R10(%rsp), %r10 /* C has preserved the others */
    mov FRAME_R9(%rsp), %r9
    mov FRAME_R8(%rsp), %r8
    mov FRAME_RDI(%rsp), %rdi
    mov FRAME_RSI(%rsp), %rsi
    mov FRAME_RDX(%rsp), %rdx
    mov FRAME_RIP(%rsp), %rcx
    mov FRAME_RFLAGS(%rsp), %r11
    mov FRAME_RSP(%rsp), %rsp
    sysretq

2:  mov %rsp, %rdi
    call syscall_dispatch
3:  mov %rax, FRAME_RAX(%rsp)
    jmp return_to_user
    .cfi_endproc
    .size syscall_entry, . - syscall_entry

/* One stub for each vector. It pushes a zero where the CPU gives no error code. */
    .balign VECTOR_STUB_BYTES
function trap_vectors
    .set vector, 0
    .rept VECTOR_COUNT
    .balign VECTOR_STUB_BYTES
    .if ((0x60227D00 >> vector) & 1) == 0 /* all but 8, 10 to 14, 17, 21, 29 and 30 */
    push $0
    .endif
    push $vector
    jmp trap_entry
    .set vector, vector + 1
    .endr
    .size trap_vectors, . - trap_vectors

function trap_entry
    .cfi_startproc
    describe_frame
    push_registers
    cld
    mov %rsp, %rdi
    call trap
    cmpq $USER_CODE, FRAME_CS(%rsp)
    jne 1f
return_to_user:
    mov %rsp, %rdi
    call before_user_mode
1:  .irp register, r15, r14, r13, r12, rbp, rbx, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop %\register
    .endr
    add $16, %rsp
    iretq
    .cfi_endproc
    .size trap_entry, . - trap_entry

function process_entry
    .cfi_startproc
    .cfi_undefined %rip
    test %rbx, %rbx
    jz return_to_user
    call *%rbx
    jmp return_to_user
    .cfi_endproc
    .size process_entry, . - process_entry

function switch_stacks
    .cfi_startproc
    .irp register, rbx, rbp, r12, r13, r14, r15
    push %\register
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset %\register, 0
    .endr
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbp, rbx
    pop %\register
    .cfi_adjust_cfa_offset -8
    .endr
    ret
    .cfi_endproc
    .size switch_stacks, . - switch_stacks

    .bss
    .balign 8
user_stack:
    .skip 8
