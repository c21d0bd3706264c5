#include "fs/common/codepage.h"

static const struct codepage codepages[] = {
    /* The IBM PC */
    {437, u"ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ"
          u"áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐"
          u"└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀"
          u"αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00A0"},
    /* Western Europe */
    {850, u"ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒ"
          u"áíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐"
          u"└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀"
          u"ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u00AD±‗¾¶§÷¸°¨·¹³²■\u00A0"},
    /* Cyrillic */
    {866, u"АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ"
          u"абвгдежзийклмноп░▒▓│┤╡╢╖╕╣║╗╝╜╛┐"
          u"└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀"
          u"рстуфхцчшщъыьэюяЁёЄєЇїЎў°∙·√№¤■\u00A0"},
};

const struct codepage *codepage_find(uint32_t number)
{
    for (size_t i = 0; i < ARRAY_SIZE(codepages); i++)
        if (codepages[i].number == number)
            return &codepages[i];
    return NULL;
}

int codepage_from_unicode(const struct codepage *codepage, uint16_t unit)
{
    if (unit < 0x80)
        return unit;
    for (int i = 0; i < (int)ARRAY_SIZE(codepage->upper_half); i++)
        if (codepage->upper_half[i] == unit)
            return 0x80 + i;
    return -1;
}
