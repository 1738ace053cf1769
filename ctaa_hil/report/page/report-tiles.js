// The base map: Web Mercator tiles laid under the map, once the reader has asked for them.
const MAX_ZOOM = 18;
const TILES_ACROSS = 3;

function tileImages({ xaxis, yaxis }) {
  const base = data.baseMap;
  const toLon = (east) => base.lon_deg + (east - base.east_m) / base.east_m_per_deg;
  const toLat = (north) => base.lat_deg + (north - base.north_m) / base.north_m_per_deg;
  const [west, east] = xaxis.range.map(toLon);
  const [south, north] = yaxis.range.map(toLat).map((lat) => Math.min(Math.max(lat, -85), 85));
  const widestDeg = Math.max(...[xaxis, yaxis].map(({ range }) => range[1] - range[0])) / base.east_m_per_deg;
  const zoom = Math.min(Math.round(Math.log2((360 * TILES_ACROSS) / widestDeg)), MAX_ZOOM);
  if (!(zoom >= 6)) return []; // the map is flat, and so wrong at such a size
  const count = 2 ** zoom;
  const column = (lon) => Math.floor(((lon + 180) / 360) * count);
  const row = (lat) => Math.floor(((1 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / Math.PI) / 2) * count);
  const eastOf = (x) => base.east_m + ((x / count) * 360 - 180 - base.lon_deg) * base.east_m_per_deg;
  const latOf = (y) => (Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) * 180) / Math.PI;
  const northOf = (y) => base.north_m + (latOf(y) - base.lat_deg) * base.north_m_per_deg;
  const style = { xref: "x", yref: "y", sizing: "stretch", layer: "below", opacity: 0.7 };
  const images = [];
  for (let x = column(west); x <= column(east); x++) {
    for (let y = row(north); y <= row(south); y++) {
      const box = { x: eastOf(x), y: northOf(y), sizex: eastOf(x + 1) - eastOf(x), sizey: northOf(y) - northOf(y + 1) };
      images.push({ source: `${base.host}/${zoom}/${(x + count) % count}/${y}.png`, ...box, ...style });
    }
  }
  return images;
}

// Call this once the map has been drawn with new edges.
function layTiles() {
  const isOn = byId("base-map").checked;
  byId("credit").textContent = isOn ? data.baseMap.credit : "";
  if (!isOn && !mapState.layout.images?.length) return;
  mapState.layout = { ...byId("map").layout, images: isOn ? tileImages(byId("map").layout) : [] };
  paintMap();
}
