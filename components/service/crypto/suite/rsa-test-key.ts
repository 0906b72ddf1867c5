/** A 2048-bit key that OpenSSL made for these tests, in PKCS#1, because making one takes too long. It protects nothing. */
export const RSA_TEST_KEY: Buffer = Buffer.from(
  'MIIEpAIBAAKCAQEAvkQbDKiIiuj220B7PvS2nC3Q0v7gl2uf2sml80/QZcL24gZjVWUslXo2wAqKtD/Eiux7cnjhO92jB35IFfQw' +
    'i8mr5PAfCx9Yeyh4McwRgFMZU/pVBBR8eU6S6M39vvwg9HcVBvsLsRISiGeMzho7ywifqJ7CxLnGRiSJhbgu5X9xUnKpiq6q1eQw' +
    '0fGThrzK7r3FUWAbB6Jsxwm2ZmXMce3kmuh2foxTGiKgJMRtXijERqSkvos4+Nxvafgm9CKNAU57i2raEKJw2nlGm+/rQYcQB10s' +
    'RaHPVFNdJATNklIOiKnaVDJ9/jbjnv903Z/C7h2t1gxpkUti2hIgqJRgpwIDAQABAoIBAFTZlYCLJj1gkDoN4wib5FX4/qAh5zHP' +
    '3r2Y4MeFqAfBrwz0UVczY/MTShhRezLQH0vfE1xk+PkUKdC9KdOUjxO/78cMqKNyqqhdz2BRw9pI9MolIMXNhwcoGc71kjwaP24W' +
    'LwvqZ/fi+d3X5AzD2Td91InDp1NJD9mXELdQAKX6b0vYiQdau4qyxg1/vxFy7BeTuSbfFnf9pq3AcLgu4BqjTNqGNgv2MGfedv5n' +
    'F0dgRaIq1MNi/aBkJ7kutOP9c4EoUu3LXLIDSJUOigH4mDnyC0HFgoqIP14k8qSJTef+kZaJmISeUpByVexLCZU2Bqv8La/bHENd' +
    'pVPC+XfPSOECgYEA3Q9ZPIUh/wdkt5BOoS1Pu9hjZgcX49Tqlb5miin7oRM1HyhNDN+0pNzyD66oI++l2da9N3/wkvwZX4Gt/Fag' +
    'qRdgSGFasJCQoD6cbhQFuU8RFC/eiyxvwD4/DGzPMLIpgq5cE8OoJfxzVyh/Ox5Fk58doYDIKdLnxUmaWHZ+wscCgYEA3FbBoj5O' +
    'gPhyfqdu2dSnj6Qu5OE/rURHeu1waeQHieGiAZpUUXBzrIWPI2gMAZ6w1wyaACkHLKgDtU3M5p/0+0PJt5a+kgvmtutplVJaARVt' +
    '9EaE64ZWMh6YSqipMMsmVFqLlrGgDUIUN6oJLAYn9xDa68DGKxyXKDtLoR9zkyECgYEA1X6DUn3JjYJYdSg7qFIYlXSw2tKy8eip' +
    '/qD6aymMyc3BGixT7cEHt8ljRl4KKVrDtJU9/SHk+C/dWW3m2LPZSjU3WfAcJDYaV4jgjzdrJ8MC3Zo1tffena4AOkHEAGWwzXMT' +
    'nkryVG1x/5Uu+6uKyr17YoT7y9jS2qjxFcqrNfUCgYA5XQTQXnRFs2jrfF+pqmltRgtHXzUawNnzMPnBN7KWvP1WeX1WLnaPBb58' +
    'M0xc55mWgxtcy1Go2J0OiJC9wgsfl0he2YoHr72DBcrZKzVvbsrPe8SDJNgv+DMhzMMvhtQVxfTtaJUInplw3H3Czl99PRAhrHBr' +
    'LOhVewp3ih6mwQKBgQDALtvgxFfV4SxvojIfug/1E3IylnkboBoQnFM8FN5ZqAiy2/hBN6Cv2IMlnmC8wlJCGrTWmWBobVduUIHh' +
    'XMuf03hEVYYpw2gJ/XfBI0MssPx0ynW11567wNLwhjm/1TQqhNntIgjJtmNwwUdhHRj2Gy+BORRwQJUDYOpnQdxDrw==',
  'base64',
);
