// The body of a ticker for log axes. In a short range Bokeh's own ticks are evenly spaced.
const [low, high] = [Math.log10(cb_data.start), Math.log10(cb_data.end)].sort((a, b) => a - b);
if (!Number.isFinite(high - low)) return [];
const stride = Math.ceil((high - low) / 6.5);
let leads = [1, 1.5, 2, 3, 4, 5, 6, 8];
if (high - low > 2) leads = [1];
else if (high - low > 0.7) leads = [1, 2, 5];
const ticks = [];
for (let power = stride * Math.floor(low / stride); power <= high; power += stride) {
  ticks.push(...leads.map((lead) => Number(`${lead}e${power}`)));
}
const inside = ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high);
const close = [0.2, 0.5, 0.8].map((share) => 10 ** (low + share * (high - low)));
return inside.length > 1 ? inside : close.map((tick) => Number(tick.toPrecision(2 - Math.floor(Math.log10(high - low)))));
