"""The names of the months. A slash separates the spellings of one."""

# Spelt out, because the standard library's names change with the locale.
MONTH_NAMES = {
    "English": "january february march april may june july august september october november "
    "december",
    "German": "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september "
    "oktober november dezember",
    "Dutch": "januari februari maart/mrt april mei juni juli augustus september oktober november "
    "december",
    "Nordic": "januar februar mars/marts april maj juni juli augusti september oktober november "
    "desember",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre "
    "décembre",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre "
    "noviembre diciembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro "
    "novembro dezembro",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre "
    "novembre dicembre",
    "Polish": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maj/maja "
    "czerwiec/czerwca lipiec/lipca sierpień/sierpnia wrzesień/września październik/października "
    "listopad/listopada grudzień/grudnia",
    "Russian": "январь/января февраль/февраля март/марта апрель/апреля май/мая июнь/июня "
    "июль/июля август/августа сентябрь/сентября октябрь/октября ноябрь/ноября декабрь/декабря",
}
ENGLISH_MONTHS = MONTH_NAMES["English"].split()
