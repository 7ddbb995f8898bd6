/* Connects serial input on the platforms that do so only for the shell, or only without IPv6. */
#include "contiki.h"
#include "dev/serial-line.h"
#include "rp_contiki.h"

#if !RP_CONNECT_SERIAL
void rp_contiki_uart_init(void) {}

#elif CONTIKI_TARGET_NRF52840
#include "dev/uart0.h"
#include "usb/usb-serial.h"

void rp_contiki_uart_init(void)
{
#if NRF52840_NATIVE_USB
    usb_serial_set_input(serial_line_input_byte);
#else
    uart0_set_input(serial_line_input_byte);
#endif
}

#elif CONTIKI_TARGET_CC26X0_CC13X0 && TI_UART_CONF_ENABLE
#include "dev/cc26xx-uart.h"

void rp_contiki_uart_init(void)
{
    cc26xx_uart_set_input(serial_line_input_byte);
}

#elif CONTIKI_TARGET_SIMPLELINK && TI_UART_CONF_UART0_ENABLE
#include "uart0-arch.h"

void rp_contiki_uart_init(void)
{
    uart0_set_callback(serial_line_input_byte);
}

#elif CONTIKI_TARGET_SKY && NETSTACK_CONF_WITH_IPV6
#include "dev/uart1.h"

void rp_contiki_uart_init(void)
{
    uart1_set_input(serial_line_input_byte);
    serial_line_init();
}

#else
void rp_contiki_uart_init(void) {}
#endif
