// Loaded with --require. It moves the product's clock by a number of days, so that records can be received long ago.
const shift = Math.round(Number(process.env.SHIFT_CLOCK_DAYS) * 86_400_000)
const realNow = Date.now
Date.now = () => realNow() + shift
