; Delays of a millisecond, each by reading a timer that counts once in 128 states.
        DISWDT
        MOV     T2CON, #44h
again:  MOV     T2, #0
delay:  CMP     T2, #156
        JMPR    cc_C, delay
        JMPR    cc_UC, again
